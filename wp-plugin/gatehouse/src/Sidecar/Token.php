<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

/** The one kind of JWT that both sides use: HS256, for one audience, for one minute of real time. */
final class Token
{
    public const HEADER = 'X-Gatehouse-Token';

    private const LIFETIME_SECONDS = 60;

    public static function sign(array $claims, string $secret): string
    {
        $claims += ['aud' => 'sidecar', 'exp' => time() + self::LIFETIME_SECONDS];
        $signed = self::encode('{"alg":"HS256","typ":"JWT"}') . '.' . self::encode((string) json_encode($claims));
        return $signed . '.' . self::signature($signed, $secret);
    }

    /** The claims, or null. The token's own header is never read, so it cannot choose an algorithm. */
    public static function verify(string $token, string $secret, string $audience = 'wordpress'): ?array
    {
        $parts = explode('.', $token);
        if (count($parts) !== 3 || !hash_equals(self::signature("$parts[0].$parts[1]", $secret), $parts[2])) {
            return null;
        }
        $claims = json_decode((string) base64_decode(strtr($parts[1], '-_', '+/')), true);
        $isValid = is_array($claims) && ($claims['aud'] ?? '') === $audience && ($claims['exp'] ?? 0) > time();
        return $isValid ? $claims : null;
    }

    private static function signature(string $signed, string $secret): string
    {
        return self::encode(hash_hmac('sha256', $signed, $secret, true));
    }

    private static function encode(string $bytes): string
    {
        return rtrim(strtr(base64_encode($bytes), '+/', '-_'), '=');
    }
}
