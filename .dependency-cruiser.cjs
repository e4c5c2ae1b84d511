const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

module.exports = {
  forbidden: [
    forbid('no-cycles', 'Imports run one way.', {}, { circular: true }),
    forbid('no-missing-imports', 'Every import resolves.', {}, { couldNotResolve: true }),
    forbid('no-dev-dependencies', 'An installed package has none.', {}, { dependencyTypes: ['npm-dev'] }),
    forbid(
      'modules-meet-at-index',
      'A module or adapter uses another only through its index.ts.',
      { path: '^(sidecar/(?:modules|adapters)/[^/]+)/' },
      { path: '^sidecar/(modules|adapters)/', pathNot: ['^$1/', '^sidecar/[^/]+/[^/]+/index\\.ts$'] },
    ),
    forbid(
      'outsiders-use-index',
      'The composition root and the CLI use modules and adapters only through their index.ts.',
      { pathNot: '^sidecar/(modules|adapters)/' },
      { path: '^sidecar/(modules|adapters)/', pathNot: '^sidecar/[^/]+/[^/]+/index\\.ts$' },
    ),
    forbid(
      'modules-know-no-adapters',
      'A foreign wire format never reaches a module.',
      { path: '^sidecar/modules/' },
      { path: '^sidecar/', pathNot: '^sidecar/(modules|platform)/' },
    ),
    forbid(
      'adapters-know-no-wiring',
      'Adapters are wired by the composition root, not the reverse.',
      { path: '^sidecar/adapters/' },
      { path: '^sidecar/', pathNot: '^sidecar/(adapters|modules|platform)/' },
    ),
    forbid(
      'platform-knows-no-business',
      'The platform serves every module and depends on none.',
      { path: '^sidecar/platform/' },
      { path: '^sidecar/', pathNot: '^sidecar/platform/' },
    ),
    forbid('shared-stands-alone', 'It also runs in browsers.', { path: '^shared/' }, { path: '^sidecar/' }),
    forbid('shared-needs-no-node', 'It also runs in browsers.', { path: '^shared/' }, { dependencyTypes: ['core'] }),
    forbid(
      'wpapi-stays-in-its-adapter',
      'It is old, so its reach is kept small.',
      { pathNot: '^sidecar/adapters/wordpress/' },
      { path: 'node_modules/wpapi/' },
    ),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
