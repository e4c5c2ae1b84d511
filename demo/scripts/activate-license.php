<?php

// Enters a licence key on the buyer's site.

declare(strict_types=1);

return SamplePlugin\Licensing::activate($input['key']);
