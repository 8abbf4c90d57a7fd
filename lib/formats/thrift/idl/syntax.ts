/** What a .thrift file says that bears on columns. Services, namespaces and annotations are parsed and dropped. */
export interface Document {
  readonly includes: readonly { readonly name: string; readonly line: number }[];
  readonly types: ReadonlyMap<string, Definition>;
  readonly constants: ReadonlyMap<string, Constant>;
}

export type Definition = Struct | Enum | { readonly kind: 'typedef'; readonly type: TypeUse };

/** An exception is a struct. */
export interface Struct {
  readonly kind: 'struct' | 'union';
  readonly name: string;
  readonly fields: readonly Field[];
}

export interface Enum {
  readonly kind: 'enum';
  readonly members: readonly [number, string][];
}

export interface Field {
  readonly line: number;
  readonly name: string;
  /** As Apache's compiler gives it with `--allow-neg-keys`. */
  readonly id: number;
  /** As it gives it without that flag. */
  readonly plainId: number;
  readonly type: TypeUse;
  readonly isRequired: boolean;
  readonly default?: Constant;
}

/** A set is a list, and a base type is a name. */
export type TypeUse = { readonly line: number } & (
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'list'; readonly element: TypeUse }
  | { readonly kind: 'map'; readonly key: TypeUse; readonly value: TypeUse }
);

export type Constant =
  | { readonly kind: 'integer'; readonly value: bigint }
  | { readonly kind: 'double'; readonly value: number }
  | { readonly kind: 'boolean'; readonly value: boolean }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'list'; readonly elements: readonly Constant[] }
  | { readonly kind: 'map'; readonly entries: readonly (readonly [Constant, Constant])[] };
