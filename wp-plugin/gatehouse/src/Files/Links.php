<?php

declare(strict_types=1);

namespace Gatehouse\Files;

use WP_REST_Request;

/**
 * Points links to a file in the vault straight at WordPress. Its plain address works too, but only where the web
 * server hands missing files to WordPress. What is stored keeps the plain address.
 */
final class Links
{
    public const PARAMETER = 'gatehouse_file';

    public static function register(): void
    {
        foreach (['the_content', 'widget_text', 'widget_block_content', 'wp_get_attachment_url'] as $hook) {
            add_filter($hook, [self::class, 'rewrite'], 1000);
        }
        add_filter('wp_calculate_image_srcset', [self::class, 'sources'], 1000);
        add_filter('content_save_pre', [self::class, 'restore']);
        add_filter('rest_request_before_callbacks', [self::class, 'restoreImageToEdit'], 10, 3);
    }

    /**
     * @param mixed $text
     * @return mixed
     */
    public static function rewrite($text)
    {
        static $places = [];
        $base = $places[get_current_blog_id()] ??= preg_replace('~^https?:~', '', self::plainUrl(''));
        $path = (string) parse_url($base, PHP_URL_PATH);
        if (!is_string($text) || strpos($text, $path) === false || !Vault::exists()) {
            return $text;
        }
        $start = '(?:https?:)?' . preg_quote($base, '~') . '|(?<=["\'])' . preg_quote($path, '~');
        return preg_replace_callback("~(?:$start)([^\\s\"'<>?#),]+)(\\?)?~", static function (array $link): string {
            $name = rawurldecode($link[1]);
            return Vault::find($name) === null
                ? $link[0]
                : self::prefix() . self::encode($name) . (isset($link[2]) ? '&#038;' : '');
        }, $text) ?? $text;
    }

    /**
     * @param mixed $sources
     * @return mixed
     */
    public static function sources($sources)
    {
        $rewrite = static fn (array $source): array => ['url' => self::rewrite($source['url'])] + $source;
        return is_array($sources) ? array_map($rewrite, $sources) : $sources;
    }

    /**
     * @param mixed $text
     * @return mixed
     */
    public static function restore($text)
    {
        return is_string($text) ? str_replace(self::prefix(), self::plainUrl(''), $text) : $text;
    }

    /**
     * WordPress drops the query from the address of an image that it is asked to crop.
     *
     * @param mixed $response
     * @return mixed
     */
    public static function restoreImageToEdit($response, array $handler, WP_REST_Request $request)
    {
        if (isset($request['src']) && preg_match('~^/wp/v2/media/\d+/edit~', $request->get_route())) {
            $request['src'] = self::restore($request['src']);
        }
        return $response;
    }

    public static function plainUrl(string $name): string
    {
        return wp_get_upload_dir()['baseurl'] . '/' . self::encode($name);
    }

    /** WordPress makes a size's address by replacing what follows the last slash, so there must be one. */
    private static function prefix(): string
    {
        return home_url('/?' . self::PARAMETER . '=/');
    }

    private static function encode(string $name): string
    {
        return implode('/', array_map('rawurlencode', explode('/', $name)));
    }
}
