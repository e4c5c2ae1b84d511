<?php

// Every page of the theme.

declare(strict_types=1);

printf('<!doctype html><html %s><head><meta charset="utf-8">', get_language_attributes());
echo '<meta name="viewport" content="width=device-width, initial-scale=1">';
printf('<title>%s</title>', esc_html(wp_get_document_title()));
wp_head();
printf('<link rel="stylesheet" href="%s">', esc_url(get_stylesheet_uri()));
printf('</head><body><h1><a href="%s">%s</a></h1>', esc_url(home_url('/')), esc_html(get_bloginfo('name')));
while (have_posts()) {
    the_post();
    the_title(sprintf('<h2><a href="%s">', esc_url(get_permalink())), '</a></h2>');
    the_content();
}
wp_footer();
echo '</body></html>';
