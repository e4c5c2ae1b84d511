<?php

// Publishes each post unless its slug is taken, and gives their ids.

declare(strict_types=1);

return array_map(
    static fn (array $post): int => get_page_by_path($post['post_name'], OBJECT, 'post')->ID
        ?? wp_insert_post(wp_slash($post + ['post_status' => 'publish', 'post_author' => 1])),
    $input['posts']
);
