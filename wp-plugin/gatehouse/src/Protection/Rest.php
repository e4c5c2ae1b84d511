<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use WP_Error;
use WP_Post;
use WP_REST_Attachments_Controller;
use WP_REST_Comments_Controller;
use WP_REST_Request;
use WP_REST_Response;

/** Single items in the REST API. Its lists and totals come from queries, which are narrowed elsewhere. */
final class Rest
{
    public static function register(): void
    {
        foreach (get_post_types(['show_in_rest' => true]) as $type) {
            add_filter("rest_prepare_$type", [self::class, 'prepare'], PHP_INT_MAX, 2);
        }
    }

    /**
     * It also runs for each item that `_embed` asks for.
     *
     * @return mixed
     */
    public static function admit($response, array $handler, WP_REST_Request $request)
    {
        $controller = is_array($handler['callback'] ?? null) ? $handler['callback'][0] : null;
        // Licence calls and other plugins' routes are spared the look-up.
        if (is_user_logged_in() && preg_match('~^/(wp|wc|oembed|batch)/~i', $request->get_route())) {
            Views::keepOutOfCaches();
        }
        $id = is_scalar($request['id']) ? (int) $request['id'] : 0;
        if ($id <= 0 || is_wp_error($response)) {
            return $response;
        }
        if ($controller instanceof WP_REST_Attachments_Controller) {
            $isLocked = Attachments::isRefused(get_post($id));
        } elseif ($controller instanceof WP_REST_Comments_Controller) {
            $comment = get_comment($id);
            $isLocked = $comment !== null && Comments::isHidden($comment);
        }
        return empty($isLocked) ? $response : new WP_Error(
            'rest_forbidden',
            __('This content is for members.', 'gatehouse'),
            ['status' => rest_authorization_required_code()]
        );
    }

    /**
     * Some types have controllers of their own, which pass other things.
     *
     * @return mixed
     */
    public static function prepare($response, $post)
    {
        $teaser = $response instanceof WP_REST_Response && $post instanceof WP_Post ? Bodies::teaserOf($post) : null;
        if ($teaser === null) {
            return $response;
        }
        $data = $response->get_data();
        if (isset($data['content']['rendered'])) {
            $data['content']['rendered'] = $teaser->html();
        }
        foreach (['content', 'excerpt'] as $field) {
            if (is_array($data[$field] ?? null)) {
                unset($data[$field]['raw']);
                $data[$field]['protected'] = true;
            }
        }
        // Any custom field may hold a part of the body.
        foreach (array_intersect_key(['meta' => [], 'acf' => []], $data) as $field => $nothing) {
            $data[$field] = $nothing;
        }
        $response->set_data($data);
        return $response;
    }
}
