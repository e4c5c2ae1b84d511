<?php

declare(strict_types=1);

namespace Gatehouse\Rest;

use Gatehouse\Sidecar\Answer;
use Gatehouse\Sidecar\Call;
use WP_REST_Request;
use WP_REST_Response;

/** Turns a REST request into a call, and the answer into a response. Cookies and passwords stay behind. */
final class Translator
{
    private const WAIT_SECONDS = 150.0;

    private const HEADERS = [
        'Content-Type',
        'Idempotency-Key',
        'Stripe-Signature',
        'X-Middag-Company',
        'X-WC-Webhook-Signature',
        'X-WC-Webhook-Topic',
    ];

    /** @throws \LengthException When PHP has dropped an upload for its size. */
    public static function toCall(WP_REST_Request $request, string $path): Call
    {
        $method = $request->get_method() === 'HEAD' ? 'GET' : $request->get_method();
        $query = http_build_query(self::ownParameters($request->get_query_params()), '', '&', PHP_QUERY_RFC3986);
        $call = new Call($method, $query === '' ? $path : "$path?$query", self::WAIT_SECONDS);

        foreach (self::HEADERS as $name) {
            $call->headers[$name] = (string) $request->get_header($name);
        }
        $authorization = (string) $request->get_header('Authorization');
        if (stripos($authorization, 'Bearer ') === 0) {
            $call->headers['Authorization'] = $authorization;
        }
        self::addBody($call, $request);
        return $call;
    }

    public static function toResponse(Answer $answer): WP_REST_Response
    {
        $headers = array_diff_key($answer->headers, ['Content-Length' => true]);
        $data = $answer->isFile() && !$answer->isJson() ? $answer->body : self::toArrays(json_decode($answer->body));
        return new WP_REST_Response($data, $answer->status, $headers);
    }

    /**
     * PHP callers expect arrays. An object that would be encoded again as a list, like `{}`, stays an object.
     *
     * @param mixed $value
     * @return mixed
     */
    private static function toArrays($value)
    {
        if (!is_array($value) && !is_object($value)) {
            return $value;
        }
        $items = array_map([self::class, 'toArrays'], (array) $value);
        return is_object($value) && $items === array_values($items) ? (object) $items : $items;
    }

    /** Leaves out what is meant for WordPress, and the path that some nginx set-ups pass as `q`. */
    private static function ownParameters(array $parameters): array
    {
        $isOurs = static fn ($value, $name): bool => $name !== 'rest_route'
            && strpos((string) $name, '_') !== 0
            && !($name === 'q' && is_string($value) && strpos($value, '/' . rest_get_url_prefix() . '/') !== false);
        return array_filter($parameters, $isOurs, ARRAY_FILTER_USE_BOTH);
    }

    private static function addBody(Call $call, WP_REST_Request $request): void
    {
        $body = (string) $request->get_body();
        $fields = self::ownParameters($request->get_body_params());
        $file = array_values($request->get_file_params())[0] ?? null;
        $isMultipart = stripos($call->headers['Content-Type'], 'multipart/') === 0;

        if ($isMultipart && $file === null && $fields === []) {
            throw self::tooLarge('post_max_size');
        }
        if ($file !== null) {
            self::addFile($call, $file, $fields);
        } elseif (($body === '' && $fields !== []) || self::isForm($fields, $body)) {
            $call->headers['Content-Type'] = 'application/json';
            $call->body = (string) wp_json_encode($fields);
        } else {
            $call->body = $body;
        }
    }

    private static function addFile(Call $call, array $file, array $fields): void
    {
        if ($file['error'] === UPLOAD_ERR_INI_SIZE) {
            throw self::tooLarge('upload_max_filesize');
        }
        $call->headers['Content-Type'] = 'application/octet-stream';
        $call->uploadPath = $file['error'] === UPLOAD_ERR_OK ? $file['tmp_name'] : null;
        if ($fields !== []) {
            $call->path .= (strpos($call->path, '?') === false ? '?' : '&') . http_build_query($fields, '', '&');
        }
    }

    /** JSON and ZIPs also arrive labelled as forms, when curl is given no type. WooCommerce's ping stays as it is. */
    private static function isForm(array $fields, string $body): bool
    {
        return $fields !== [] && preg_match('/^(?!webhook_id=)\w+(=|\[|%5B)/i', $body) === 1;
    }

    private static function tooLarge(string $setting): \LengthException
    {
        $limit = ini_get($setting);
        return new \LengthException("The upload is over PHP's $setting of $limit. Send it straight to the sidecar.");
    }
}
