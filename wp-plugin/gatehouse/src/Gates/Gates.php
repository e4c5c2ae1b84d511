<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

final class Gates
{
    public static function register(): void
    {
        UrlGate::register();
        UrlBodies::register();
        SearchSql::swapColumns([UrlSearch::class, 'columns'], PHP_INT_MAX - 1);
        SpecialPages::register();
        Menus::register();
        NavigationLinks::register();
    }
}
