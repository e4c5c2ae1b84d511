import type { Db } from '../../../platform/database/tables.ts';

type WordPressTables = {
  wp_users: { ID: number; user_login: string; user_email: string; display_name: string };
  wp_usermeta: { user_id: number; meta_key: string; meta_value: string };
  wp_posts: { ID: number; post_type: string; post_parent: number; post_title: string; post_status: string };
  wp_terms: { term_id: number; name: string; slug: string };
  wp_term_taxonomy: { term_taxonomy_id: number; term_id: number; taxonomy: string; parent: number };
  wp_term_relationships: { object_id: number; term_taxonomy_id: number };
};

export const inWordPress = (db: Db) => db.withTables<WordPressTables>();
