<?php

// Gives the cookie of a signed-in user.

return LOGGED_IN_COOKIE . '=' . urlencode(wp_generate_auth_cookie($input['id'], time() + DAY_IN_SECONDS, 'logged_in'));
