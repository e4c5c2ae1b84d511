<?php

// Does what "Check again" does on the Updates screen, and returns the update on offer.

declare(strict_types=1);

wp_clean_plugins_cache();
wp_update_plugins();

return get_site_transient('update_plugins')->response[$input['plugin']] ?? null;
