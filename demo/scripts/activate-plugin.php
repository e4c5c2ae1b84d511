<?php

// Activates the plugin in a folder, unless it is active.

declare(strict_types=1);

$file = array_key_first(get_plugins('/' . $input['folder']));
if ($file === null) {
    fwrite(STDERR, "{$input['folder']} has no PHP file with a Plugin Name header.\n");
    exit(1);
}

wp_set_current_user(1);
$result = activate_plugin("{$input['folder']}/$file");
if (is_wp_error($result) && $result->get_error_code() !== 'unexpected_output') {
    fwrite(STDERR, wp_strip_all_tags($result->get_error_message()) . "\n");
    exit(1);
}
