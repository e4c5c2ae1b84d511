import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Engine } from 'php-parser';

// The parser's own types leave out most fields, so the few that are read are listed here.
interface PhpNode {
  kind: string;
  type?: string;
  operator?: string;
  name?: string;
  value?: unknown;
  left?: PhpNode;
  right?: PhpNode;
  what?: PhpNode;
  offset?: PhpNode;
  test?: PhpNode;
  trueExpr?: PhpNode | null;
  falseExpr?: PhpNode;
  expression?: PhpNode;
  body?: PhpNode | null;
  alternate?: PhpNode | null;
  arguments?: PhpNode[];
  children?: PhpNode[];
  constants?: Array<{ name: PhpNode; value: PhpNode }>;
}

/** Undefined means that only running the code would tell. */
export type PhpValue = string | boolean | null | undefined;

const isTruthy = (value: PhpValue) => Boolean(value) && value !== '0';
const asText = (value: PhpValue) => (value === true ? '1' : value || '');

/** Works out a PHP file's constants and variables from its text. It never runs the file. */
export class PhpConstants {
  readonly constants = new Map<string, PhpValue>();
  readonly variables = new Map<string, PhpValue>();
  readonly #environment: NodeJS.ProcessEnv;
  readonly #path: string;

  constructor(source: string, path: string, environment: NodeJS.ProcessEnv) {
    this.#environment = environment;
    this.#path = path;
    this.#run(new Engine({ parser: { extractDoc: false } }).parseCode(source, path) as unknown as PhpNode, true);
  }

  /** What is set in a branch that may or may not be taken is recorded as unknown. */
  #run(node: PhpNode | null | undefined, isCertain: boolean): void {
    if (!node) return;
    for (const child of node.children ?? []) this.#run(child, isCertain);
    for (const { name, value } of node.constants ?? []) this.#define(name.name, this.#evaluate(value));
    const known = (value: PhpNode | undefined) => (isCertain ? this.#evaluate(value) : undefined);

    if (node.kind === 'expressionstatement') this.#run(node.expression, isCertain);
    if (node.kind === 'if') this.#branch(this.#evaluate(node.test), node.body, node.alternate, isCertain);
    if (node.kind === 'bin' && ['||', 'or'].includes(node.type ?? ''))
      this.#branch(this.#evaluate(node.left), null, node.right, isCertain);
    if (node.kind === 'assign' && node.left?.kind === 'variable') {
      this.variables.set(String(node.left.name), node.operator === '=' ? known(node.right) : undefined);
    }
    if (node.kind === 'call' && functionName(node) === 'define') {
      this.#define(this.#evaluate(node.arguments?.[0]), known(node.arguments?.[1]));
    }
  }

  #branch(
    test: PhpValue,
    whenTrue: PhpNode | null | undefined,
    whenFalse: PhpNode | null | undefined,
    isCertain: boolean,
  ) {
    if (test === undefined || isTruthy(test)) this.#run(whenTrue, isCertain && test !== undefined);
    if (!isTruthy(test)) this.#run(whenFalse, isCertain && test !== undefined);
  }

  // In PHP the first definition wins.
  #define(name: PhpValue, value: PhpValue): void {
    if (typeof name === 'string' && !this.constants.has(name)) this.constants.set(name, value);
  }

  #evaluate(node: PhpNode | undefined): PhpValue {
    switch (node?.kind) {
      case 'string':
      case 'nowdoc':
      case 'number':
        return String(node.value);
      case 'boolean':
        return node.value === true;
      case 'magic':
        return { __DIR__: dirname(this.#path), __FILE__: this.#path }[String(node.value)];
      case 'name':
        return node.name === 'MYSQLI_CLIENT_SSL' ? '2048' : this.constants.get(String(node.name));
      case 'variable':
        return this.variables.get(String(node.name));
      case 'encapsed':
        return this.#join((node.value as PhpNode[]).map((part) => part.expression));
      case 'offsetlookup':
        return ['_ENV', '_SERVER'].includes(String(node.what?.name))
          ? this.#variable(this.#evaluate(node.offset))
          : undefined;
      case 'unary':
        return this.#negate(node);
      case 'bin':
        return node.type === '??'
          ? this.#coalesce(node)
          : node.type === '.'
            ? this.#join([node.left, node.right])
            : undefined;
      case 'retif':
        return this.#choose(node);
      case 'call':
        return this.#call(node);
      default:
        return undefined;
    }
  }

  #join(parts: Array<PhpNode | undefined>): PhpValue {
    const values = parts.map((part) => this.#evaluate(part));
    return values.includes(undefined) ? undefined : values.map(asText).join('');
  }

  #negate(node: PhpNode): PhpValue {
    const value = node.type === '!' ? this.#evaluate(node.what) : undefined;
    return value === undefined ? undefined : !isTruthy(value);
  }

  #coalesce({ left, right }: PhpNode): PhpValue {
    const value = this.#evaluate(left);
    return value === null ? this.#evaluate(right) : value;
  }

  #choose({ test, trueExpr, falseExpr }: PhpNode): PhpValue {
    const value = this.#evaluate(test);
    if (value === undefined) return undefined;
    return isTruthy(value) ? (trueExpr ? this.#evaluate(trueExpr) : value) : this.#evaluate(falseExpr);
  }

  #variable(name: PhpValue): PhpValue {
    return typeof name === 'string' ? (this.#environment[name] ?? null) : undefined;
  }

  #call(node: PhpNode): PhpValue {
    const [first, second] = (node.arguments ?? []).map((argument) => this.#evaluate(argument));
    if (typeof first !== 'string') return undefined;
    switch (functionName(node)) {
      case 'defined':
        return this.constants.has(first);
      case 'getenv':
        return this.#environment[first] ?? false;
      // The helper in the wp-config.php of WordPress's official container image.
      case 'getenv_docker': {
        const file = this.#environment[`${first}_FILE`];
        return file ? readFileSync(file, 'utf8').replace(/[\r\n]+$/, '') : (this.#environment[first] ?? second);
      }
      default:
        return undefined;
    }
  }
}

const functionName = (call: PhpNode) => String(call.what?.name).replace(/^\\/, '').toLowerCase();
