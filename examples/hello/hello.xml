<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<service_bundle type="manifest" name="hello">
  <service name="site/hello" type="service" version="1">
    <create_default_instance enabled="false"/>
    <dependency name="network" grouping="require_all" restart_on="none" type="service">
      <service_fmri value="svc:/milestone/network"/>
    </dependency>
    <exec_method type="method" name="start" timeout_seconds="30"
        exec='"$SUNDOG_ROOT/hello" serve "$SUNDOG_ROOT"/%q{config/address_file}'/>
    <exec_method type="method" name="stop" exec=":kill" timeout_seconds="10"/>
    <property_group name="startd" type="framework">
      <propval name="duration" type="astring" value="child"/>
      <propval name="readiness" type="astring" value="notify"/>
    </property_group>
    <property_group name="config" type="application">
      <propval name="address_file" type="astring" value="address"/>
    </property_group>
    <template>
      <common_name><loctext xml:lang="C">a small web server</loctext></common_name>
    </template>
  </service>

  <service name="site/poller" type="service" version="1">
    <create_default_instance enabled="false"/>
    <dependency name="server" grouping="require_all" restart_on="restart" type="service">
      <service_fmri value="svc:/site/hello"/>
    </dependency>
    <exec_method type="method" name="start" timeout_seconds="30"
        exec='"$SUNDOG_ROOT/hello" poll "$SUNDOG_ROOT/address"'/>
    <exec_method type="method" name="stop" exec=":kill" timeout_seconds="10"/>
    <property_group name="startd" type="framework">
      <propval name="duration" type="astring" value="child"/>
    </property_group>
    <template>
      <common_name><loctext xml:lang="C">a client of the web server</loctext></common_name>
    </template>
  </service>
</service_bundle>
