<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<!-- The web server of the manual's examples. It serves /usr/share/doc to this host alone. -->
<service_bundle type="manifest" name="web">
  <service name="site/web" type="service" version="1">
    <create_default_instance enabled="false"/>
    <dependency name="network" grouping="require_all" restart_on="error" type="service">
      <service_fmri value="svc:/network/loopback:default"/>
    </dependency>
    <exec_method type="method" name="start" timeout_seconds="60"
      exec="python3 -m http.server -b 127.0.0.1 -d /usr/share/doc %q{config/port}"/>
    <exec_method type="method" name="stop" exec=":kill" timeout_seconds="60"/>
    <property_group name="startd" type="framework">
      <propval name="duration" type="astring" value="child"/>
    </property_group>
    <property_group name="config" type="application">
      <propval name="port" type="count" value="80"/>
    </property_group>
    <template>
      <common_name><loctext xml:lang="C">web server</loctext></common_name>
      <pg_pattern name="config" type="application" required="true">
        <prop_pattern name="port" type="count" required="true">
          <description><loctext xml:lang="C">The port to listen on.</loctext></description>
          <constraints><range min="1" max="65535"/></constraints>
        </prop_pattern>
      </pg_pattern>
    </template>
  </service>
</service_bundle>
