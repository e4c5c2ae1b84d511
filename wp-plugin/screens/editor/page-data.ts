export interface Plan {
  id: number;
  slug: string;
  title: string;
}

export interface Resource {
  resource_type: string;
  resource_id: string;
}

/** Printed by the plugin's Editor\Assets. */
declare const gatehouseEditor: {
  plans: Plan[];
  /** The post being edited, when the user may change its protection. */
  resource: Resource | null;
  isBlockEditor: boolean;
};

export const { plans, resource, isBlockEditor } = gatehouseEditor;
