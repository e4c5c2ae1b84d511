<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use Gatehouse\Shortcodes\Sections;

/** WooCommerce prints descriptions from its own objects, in the Store API, blocks and structured data. */
final class Products
{
    public static function description(?string $text, object $product): ?string
    {
        $teaser = self::teaserOf($product->get_id());
        $shown = $teaser === null ? self::withoutClosedSections($text, $product->get_id()) : $teaser->html();
        if ($shown === $text) {
            return $text;
        }
        SaveGuard::watchQueries();
        return $shown . Teaser::MARK;
    }

    public static function summary(?string $text, object $product): ?string
    {
        $teaser = self::teaserOf($product->get_id());
        return $teaser === null ? $text : $teaser->writtenExcerpt();
    }

    public static function variation(?string $text, object $variation): ?string
    {
        return self::teaserOf($variation->get_parent_id()) === null ? $text : '';
    }

    private static function withoutClosedSections(?string $text, int $id): ?string
    {
        $post = $id > 0 && Sections::areIn((string) $text) && Request::isReading() ? get_post($id) : null;
        return $post === null || Access::member()->canEdit($post) ? $text : Sections::forReader($text, $post);
    }

    private static function teaserOf(int $id): ?Teaser
    {
        return $id > 0 && Request::isReading() && Access::site()->mayLock('product') ? Bodies::teaserOf($id) : null;
    }
}
