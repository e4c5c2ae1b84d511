<?php

declare(strict_types=1);

namespace Gatehouse;

use Gatehouse\Access\Access;
use Gatehouse\Cli\ExportMembers;
use Gatehouse\Deliveries\Endpoint;
use Gatehouse\Filters\SiteCode;
use Gatehouse\Invitations\InvitationLink;
use Gatehouse\Licensing\CallForwarder;
use Gatehouse\Licensing\DropIn;
use Gatehouse\MailLinks\DownloadLinks;
use Gatehouse\MailLinks\OptOutPage;
use Gatehouse\Members\Accounts;
use Gatehouse\PaymentLinks\BuyLink;
use Gatehouse\PaymentLinks\PayLink;
use Gatehouse\Protection\Protection;
use Gatehouse\Rest\EmailProof;
use Gatehouse\Rest\Proxy;
use Gatehouse\Sidecar\Client;
use Gatehouse\Sidecar\Pairing;
use Gatehouse\Subscriptions\RenewalAction;

/** Wires the plugin. It only adds hooks, and touches neither the database nor the network. */
final class Plugin
{
    public static function boot(string $mainFile): void
    {
        $pairing = new Pairing();
        $client = new Client($pairing);
        $dropIn = new DropIn(dirname($mainFile));

        register_activation_hook($mainFile, [$dropIn, 'install']);

        (new CallForwarder($client, $pairing, $dropIn))->register();
        SiteCode::register($mainFile);
        EmailProof::register();
        Accounts::register();
        (new Proxy($client, $pairing))->register();
        (new InvitationLink($client))->register();
        (new Endpoint($pairing))->register();
        Stores::register($mainFile, $client, $pairing);
        (new OptOutPage($client))->register();
        DownloadLinks::register();
        BuyLink::register($client);
        PayLink::register($client);
        (new Pricing\Shortcode($mainFile))->register();
        RenewalAction::register();
        Access::register();
        Protection::register();
        Gates\Gates::register();
        Files\Files::register($mainFile);
        Shortcodes\Shortcodes::register();
        (new Editor\Assets($mainFile))->register();
        (new ExportMembers($client, $pairing))->register();
        (new Notices($pairing, $dropIn))->register();
    }
}
