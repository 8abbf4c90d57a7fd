import type { APIGatewayProxyEvent, APIGatewayProxyResult } from 'aws-lambda';
import type { Api } from './routes';

/** Answers a REST API proxy event. The API's binary media types must cover every type. */
export async function answerProxyEvent(api: Api, event: APIGatewayProxyEvent): Promise<APIGatewayProxyResult> {
  const parameters = Object.entries(event.multiValueQueryStringParameters ?? event.queryStringParameters ?? {});
  const { status, headers, body } = await api({
    method: event.httpMethod,
    // A custom domain's base path comes first.
    path: event.path.slice(Math.max(0, event.path.search(/\/v1\/(tables|sql|openapi)/))),
    query: new URLSearchParams(
      parameters.flatMap(([name, values]) => [values ?? []].flat().map((value): [string, string] => [name, value])),
    ),
    body: event.body ? Buffer.from(event.body, event.isBase64Encoded ? 'base64' : 'utf8') : undefined,
  });
  // Text too: escaping it for Lambda's JSON envelope could make it six times longer, and base64 has a known size.
  return { statusCode: status, headers, body: body.toString('base64'), isBase64Encoded: true };
}
