import { registerBlocks } from './blocks.tsx';
import { isBlockEditor, type Resource, resource } from './page-data.ts';
import { Panel } from './panel.tsx';
import { useProtection } from './use-protection.ts';

function holdBlockEditor(isHeld: boolean): void {
  wp.data.dispatch('core/editor')[isHeld ? 'lockPostSaving' : 'unlockPostSaving']('gatehouse');
}

function holdClassicEditor(isHeld: boolean): void {
  document.querySelector<HTMLInputElement>('#publish')?.toggleAttribute('disabled', isHeld);
}

// The state lives above the panel, whose content is unmounted whenever it is folded or the sidebar changes.
function DocumentPanel({ post }: { post: Resource }) {
  const Frame = wp.editor.PluginDocumentSettingPanel ?? wp.editPost.PluginDocumentSettingPanel;
  const protection = useProtection(post, holdBlockEditor);
  return (
    <Frame name="membership" title={wp.i18n.__('Membership', 'gatehouse')}>
      <Panel {...protection} />
    </Frame>
  );
}

const MetaBox = ({ post }: { post: Resource }) => <Panel {...useProtection(post, holdClassicEditor)} />;

function addPanel(post: Resource): void {
  const box = document.getElementById('gatehouse-membership-fields');
  if (isBlockEditor) wp.plugins.registerPlugin('gatehouse', { render: () => <DocumentPanel post={post} /> });
  else if (box && wp.element.createRoot) wp.element.createRoot(box).render(<MetaBox post={post} />);
  else if (box) wp.element.render(<MetaBox post={post} />, box);
}

if (isBlockEditor) registerBlocks();
if (resource) addPanel(resource);
