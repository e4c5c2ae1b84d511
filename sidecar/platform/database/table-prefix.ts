import { type KyselyPlugin, OperationNodeTransformer, TableNode } from 'kysely';

/** Code says `gh_licenses` and `wp_options`; the database has `{prefix}gh_licenses` and `{prefix}options`. */
class TablePrefixer extends OperationNodeTransformer {
  readonly #prefix: string;
  // Subqueries pass through twice, and a prefix may itself start with gh_ or wp_.
  readonly #prefixed = new WeakSet<TableNode>();

  constructor(prefix: string) {
    super();
    this.#prefix = prefix;
  }

  protected override transformTable(node: TableNode): TableNode {
    const { name } = node.table.identifier;
    if (this.#prefixed.has(node) || !/^(gh|wp)_/.test(name)) return node;
    const renamed = TableNode.create(this.#prefix + name.replace(/^wp_/, ''));
    this.#prefixed.add(renamed);
    return renamed;
  }
}

export function tablePrefixPlugin(prefix: string): KyselyPlugin {
  const prefixer = new TablePrefixer(prefix);
  return {
    transformQuery: ({ node }) => prefixer.transformNode(node),
    transformResult: async ({ result }) => result,
  };
}
