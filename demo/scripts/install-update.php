<?php

// Does what "update now" does on the Plugins screen.

declare(strict_types=1);

require_once ABSPATH . 'wp-admin/includes/class-wp-upgrader.php';

$skin = new WP_Ajax_Upgrader_Skin();
(new Plugin_Upgrader($skin))->bulk_upgrade([$input['plugin']]);

return [
    'version' => get_plugin_data(WP_PLUGIN_DIR . '/' . $input['plugin'], false, false)['Version'],
    'is_active' => is_plugin_active($input['plugin']),
    'errors' => array_filter([$skin->get_error_messages()]),
];
