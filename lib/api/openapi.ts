import * as z from 'zod';
import { type FormatName, OUTPUTS } from '../query/output/output';
import { linkResponse, problemResponse } from './responses';

export interface Operation {
  readonly path: string;
  readonly methods: readonly string[];
  readonly summary: string;
  /** The validator of its body or its parameters. */
  readonly request?: z.ZodObject;
  readonly response?: z.ZodType;
  /** For a query: what else than JSON it can answer in. Such an answer may also be a link. */
  readonly formats?: readonly FormatName[];
}

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** OpenAPI 3.1, made from the validators that the routes use. */
export function openApiDocument(operations: readonly Operation[]): object {
  const schemas: Record<string, unknown> = {};
  const schemaOf = (type: z.ZodType): JsonSchema => {
    const text = JSON.stringify(z.toJSONSchema(type)).replaceAll('#/$defs/', '#/components/schemas/');
    const { $schema: _, $defs, ...schema } = JSON.parse(text);
    Object.assign(schemas, $defs);
    return schema;
  };
  const contentOf = (type: z.ZodType, mediaType = 'application/json'): object => ({
    [mediaType]: { schema: schemaOf(type) },
  });

  const describe = ({ path, summary, request, response = z.object(), formats }: Operation, method: string): object => {
    const { properties = {}, required = [] } = request && method === 'GET' ? schemaOf(request) : ({} as JsonSchema);
    const others = Object.fromEntries(formats?.map((format) => [OUTPUTS[format].contentType, {}]) ?? []);
    return {
      summary,
      parameters: [
        ...(path.includes('{table}')
          ? [{ name: 'table', in: 'path', required: true, schema: { type: 'string' } }]
          : []),
        ...Object.entries(properties).map(([name, schema]) => ({
          name,
          in: 'query',
          required: required.includes(name),
          ...(name === 'params' ? { content: { 'application/json': { schema } } } : { schema }),
        })),
      ],
      ...(request && method === 'POST' && { requestBody: { content: contentOf(request) } }),
      responses: {
        200: { description: 'The answer', content: { ...others, ...contentOf(response) } },
        ...(formats && { 201: { description: 'A link to the answer', content: contentOf(linkResponse) } }),
        default: { description: 'An error', content: contentOf(problemResponse, 'application/problem+json') },
      },
    };
  };
  const paths = operations.map((operation) => [
    operation.path,
    Object.fromEntries(operation.methods.map((method) => [method.toLowerCase(), describe(operation, method)])),
  ]);
  const sigv4 = { type: 'apiKey', in: 'header', name: 'Authorization', 'x-amazon-apigateway-authtype': 'awsSigv4' };
  return {
    openapi: '3.1.0',
    info: { title: 'Wirelake', version: '1' },
    security: [{ sigv4: [] }],
    paths: Object.fromEntries(paths),
    components: { schemas, securitySchemes: { sigv4 } },
  };
}
