<?xml version="1.0"?>
<ruleset name="Gatehouse">
    <file>wp-plugin</file>
    <file>demo</file>
    <file>test</file>
    <arg name="extensions" value="php"/>
    <config name="php_version" value="70400"/>
    <rule ref="PSR12"/>
    <rule ref="Generic.PHP.Syntax"/>
    <rule ref="Generic.PHP.RequireStrictTypes">
        <exclude-pattern>test/*</exclude-pattern>
    </rule>
</ruleset>
