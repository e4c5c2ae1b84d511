<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

/** Every way out of a locked post. A class is only loaded when one of its hooks fires. */
final class Protection
{
    private const FIRST = PHP_INT_MIN;
    private const LAST = PHP_INT_MAX;

    /** The hook, the class and its method, the priority and the number of arguments. */
    private const HOOKS = [
        ['posts_pre_query', QueryResults::class, 'runUnfiltered', self::LAST, 2],
        ['the_posts', QueryResults::class, 'maskQuery', self::LAST, 2],
        ['get_pages', QueryResults::class, 'mask', self::LAST, 1],
        ['loop_start', QueryResults::class, 'prime', self::FIRST, 1],

        ['pre_get_posts', Listings::class, 'prepare', self::LAST, 1],
        ['posts_search', Listings::class, 'search', self::LAST, 2],
        ['posts_search_orderby', Listings::class, 'rank', self::LAST, 2],
        ['posts_where', Listings::class, 'hide', self::LAST, 2],
        ['get_previous_post_where', Listings::class, 'hideNeighbour', self::LAST, 1],
        ['get_next_post_where', Listings::class, 'hideNeighbour', self::LAST, 1],

        ['content_pagination', Bodies::class, 'pages', self::LAST, 2],
        ['the_content', Bodies::class, 'startContent', self::FIRST, 1],
        ['the_content', Bodies::class, 'finishContent', self::LAST, 1],
        ['get_the_excerpt', Bodies::class, 'startExcerpt', self::FIRST, 2],
        ['get_the_excerpt', Bodies::class, 'finishExcerpt', self::LAST, 2],
        ['post_content', Bodies::class, 'contentField', self::LAST, 2],
        ['post_excerpt', Bodies::class, 'excerptField', self::LAST, 2],

        ['wp_insert_post_data', SaveGuard::class, 'keepBody', self::FIRST, 3],
        ['wp_insert_attachment_data', SaveGuard::class, 'keepBody', self::FIRST, 3],

        ['pre_handle_404', Views::class, 'acceptAnyPage', 10, 2],
        ['send_headers', Views::class, 'keepOutOfCaches', self::LAST, 0],
        ['rest_request_before_callbacks', Rest::class, 'admit', self::LAST, 3],
        // Ahead of WordPress's own redirect, which leads from an attachment's page to its file.
        ['template_redirect', Views::class, 'admit', 1, 0],
        ['rest_api_init', Rest::class, 'register', self::LAST, 0],

        ['get_post_metadata', Fields::class, 'meta', self::LAST, 3],
        ['rss_enclosure', Fields::class, 'enclosure', self::LAST, 1],
        ['atom_enclosure', Fields::class, 'enclosure', self::LAST, 1],
        ['block_bindings_source_value', Fields::class, 'binding', self::LAST, 4],

        ['render_block_core/block', Blocks::class, 'referenced', self::LAST, 2],
        ['render_block_core/navigation', Blocks::class, 'referenced', self::LAST, 2],
        ['wp_loaded', Blocks::class, 'watch', 10, 0],

        ['get_term', Terms::class, 'mask', self::LAST, 1],
        ['wp', Terms::class, 'maskQueried', self::FIRST, 0],
        ['get_the_archive_description', Terms::class, 'describeArchive', self::LAST, 1],

        ['rest_attachment_query', Attachments::class, 'hideLocked', self::LAST, 1],
        ['ajax_query_attachments_args', Attachments::class, 'hideLocked', self::LAST, 1],
        ['wp_prepare_attachment_for_js', Attachments::class, 'forLibrary', self::LAST, 2],
        ['load-async-upload.php', Attachments::class, 'guardUploader', 10, 0],
        ['xmlrpc_prepare_media_item', Attachments::class, 'forXmlRpc', self::LAST, 2],
        ['oembed_request_post_id', Attachments::class, 'refuseEmbed', self::LAST, 1],

        ['pre_get_comments', CommentQueries::class, 'prepare', self::LAST, 1],
        ['comments_clauses', CommentQueries::class, 'narrow', self::LAST, 2],
        ['the_comments', CommentQueries::class, 'recheck', self::LAST, 1],
        ['comment_feed_where', CommentQueries::class, 'narrowFeed', self::LAST, 1],
        ['comments_open', Comments::class, 'areOpen', self::LAST, 2],
        ['pings_open', Comments::class, 'areOpen', self::LAST, 2],
        ['get_comments_number', Comments::class, 'count', self::LAST, 2],
        ['comment_form_comments_closed', Comments::class, 'explain', 10, 0],

        ['woocommerce_product_get_description', Products::class, 'description', self::LAST, 2],
        ['woocommerce_product_get_short_description', Products::class, 'summary', self::LAST, 2],
        ['woocommerce_product_variation_get_description', Products::class, 'variation', self::LAST, 2],
    ];

    public static function register(): void
    {
        foreach (self::HOOKS as [$hook, $class, $method, $priority, $arguments]) {
            add_filter($hook, [$class, $method], $priority, $arguments);
        }
    }
}
