<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<!-- Sundog rewrites this file. Change this service with svccfg or a profile. -->
<service_bundle type="manifest" name="sundog:rad">
  <service name="system/rad" type="service" version="1">
    <dependency name="filesystem" grouping="require_all" restart_on="none" type="service">
      <service_fmri value="svc:/system/filesystem/minimal"/>
    </dependency>
    <exec_method type="method" name="start" exec="rad -s" timeout_seconds="60"/>
    <exec_method type="method" name="stop" exec=":kill" timeout_seconds="30"/>
    <property_group name="general" type="framework">
      <propval name="action_authorization" type="astring" value="solaris.smf.manage.rad"/>
      <propval name="value_authorization" type="astring" value="solaris.smf.manage.rad"/>
    </property_group>
    <property_group name="startd" type="framework">
      <propval name="ignore_error" type="astring" value="core,signal"/>
    </property_group>
    <property_group name="config" type="application">
      <propval name="debug" type="boolean" value="false"/>
      <propval name="timeout" type="integer" value="180"/>
      <propval name="value_authorization" type="astring" value="solaris.smf.value.rad"/>
    </property_group>

    <instance name="local" enabled="false">
      <property_group name="http_socket" type="xport_unix">
        <propval name="path" type="astring" value="system/volatile/rad/radsocket-http"/>
        <propval name="pam_service" type="astring" value="rad"/>
        <propval name="value_authorization" type="astring" value="solaris.smf.value.rad"/>
      </property_group>
    </instance>

    <instance name="remote" enabled="false">
      <dependency name="network" grouping="require_all" restart_on="none" type="service">
        <service_fmri value="svc:/milestone/network"/>
      </dependency>
      <property_group name="https_port" type="xport_tls">
        <propval name="addr" type="astring" value=""/>
        <propval name="port" type="integer" value="6788"/>
        <propval name="localonly" type="boolean" value="false"/>
        <propval name="certificate" type="astring" value="etc/certs/localhost/host.crt"/>
        <propval name="privatekey" type="astring" value="etc/certs/localhost/host.key"/>
        <propval name="generate" type="boolean" value="true"/>
        <property name="hostnames" type="astring"/>
        <propval name="client_certificates" type="boolean" value="true"/>
        <propval name="client_ca" type="astring" value=""/>
        <propval name="map_host_certificate_to_root" type="boolean" value="false"/>
        <propval name="pam_service" type="astring" value="rad"/>
        <propval name="value_authorization" type="astring" value="solaris.smf.value.rad"/>
      </property_group>
    </instance>

    <template>
      <common_name><loctext xml:lang="C">Remote Administration Daemon</loctext></common_name>
      <documentation><manpage title="rad" section="8"/></documentation>
    </template>
  </service>
</service_bundle>
