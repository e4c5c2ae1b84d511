<?php

// Returns a new application password for a user.

declare(strict_types=1);

$userId = get_user_by('login', $input['username'])->ID;

return WP_Application_Passwords::create_new_application_password($userId, ['name' => uniqid('Demo ')])[0];
