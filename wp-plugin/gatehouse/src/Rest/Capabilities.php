<?php

declare(strict_types=1);

namespace Gatehouse\Rest;

use FluentCart\App\Services\Permission\PermissionManager;
use WP_User;

final class Capabilities
{
    private const FLUENT_CART = ['licenses/view', 'licenses/manage', 'licenses/delete'];

    /** @return string[] Those of the user's capabilities that mean something to the sidecar. */
    public static function of(WP_User $user): array
    {
        $ours = preg_grep('/^gatehouse_/', array_keys($user->allcaps));
        $held = array_filter(array_merge(['manage_options'], $ours, self::FLUENT_CART), [$user, 'has_cap']);
        // FluentCart keeps its shop roles apart from WordPress's.
        $byShopRole = class_exists(PermissionManager::class) ? PermissionManager::getUserPermissions($user->ID) : [];
        return array_values(array_unique(array_merge($held, array_intersect(self::FLUENT_CART, $byShopRole))));
    }
}
