<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1" [
  <!ENTITY no_process '
    <exec_method type="method" name="start" exec=":true" timeout_seconds="0"/>
    <exec_method type="method" name="stop" exec=":true" timeout_seconds="0"/>
    <property_group name="startd" type="framework">
      <propval name="duration" type="astring" value="transient"/>
    </property_group>'>
]>
<!-- Sundog rewrites this file. Change these services with svccfg or a profile. -->
<service_bundle type="manifest" name="sundog:framework">
  <service name="system/svc/restarter" type="restarter" version="1">
    <create_default_instance enabled="true"/>
    &no_process;
    <template>
      <common_name><loctext xml:lang="C">master restarter</loctext></common_name>
      <description><loctext xml:lang="C">Stands for svc-startd, and holds its options.</loctext></description>
      <!-- Numbers are left untyped, since manifests give them as count, integer or time. -->
      <pg_pattern name="startd" type="framework" target="delegate">
        <description><loctext xml:lang="C">How svc-startd supervises the instance.</loctext></description>
        <prop_pattern name="duration" type="astring">
          <description><loctext xml:lang="C">Whether the start method leaves processes (contract), is the process (child), or leaves nothing (transient).</loctext></description>
          <choices><value name="contract"/><value name="child"/><value name="transient"/></choices>
        </prop_pattern>
        <prop_pattern name="readiness" type="astring">
          <description><loctext xml:lang="C">With notify, the instance is online only once it has sent READY=1 to $NOTIFY_SOCKET.</loctext></description>
          <choices><value name="notify"/><value name="none"/></choices>
        </prop_pattern>
        <prop_pattern name="ignore_error" type="astring">
          <description><loctext xml:lang="C">Deaths of single processes that do not restart a contract service.</loctext></description>
          <choices><value name="core"/><value name="signal"/><value name="core,signal"/></choices>
        </prop_pattern>
        <prop_pattern name="timeout_retry" type="boolean">
          <description><loctext xml:lang="C">Whether a start that times out is tried again.</loctext></description>
        </prop_pattern>
        <prop_pattern name="critical_failure_count">
          <description><loctext xml:lang="C">This many starts are too quick if they average less than critical_failure_period apart.</loctext></description>
        </prop_pattern>
        <prop_pattern name="critical_failure_period">
          <description><loctext xml:lang="C">Seconds; see critical_failure_count.</loctext></description>
        </prop_pattern>
        <prop_pattern name="backoff_max">
          <description><loctext xml:lang="C">Retry for ever in place of maintenance, resting up to this many seconds between tries.</loctext></description>
        </prop_pattern>
        <prop_pattern name="min_uptime">
          <description><loctext xml:lang="C">Seconds that a child must stay up before it is online. An earlier exit is a failed start.</loctext></description>
        </prop_pattern>
        <prop_pattern name="max_tries">
          <description><loctext xml:lang="C">How many failed starts in a row mean maintenance. For a child with no min_uptime, so do that many runs of under a minute.</loctext></description>
        </prop_pattern>
        <prop_pattern name="essential" type="boolean">
          <description><loctext xml:lang="C">Whether maintenance or a crash loop of this instance stops all others and ends svc-startd.</loctext></description>
        </prop_pattern>
        <prop_pattern name="required_features" type="astring">
          <description><loctext xml:lang="C">The features of svc-startd without which this instance must not start.</loctext></description>
        </prop_pattern>
      </pg_pattern>
      <pg_pattern name="method_context" target="delegate">
        <description><loctext xml:lang="C">How the methods are run, unless their own groups say otherwise.</loctext></description>
        <prop_pattern name="environment_file" type="astring">
          <description><loctext xml:lang="C">Files of NAME=value lines, which svc-startd reads for each method. One whose name follows a - may be missing.</loctext></description>
        </prop_pattern>
        <prop_pattern name="pass_env" type="astring">
          <description><loctext xml:lang="C">The names of the variables that are passed on from the environment of svc-startd, or * for all.</loctext></description>
        </prop_pattern>
      </pg_pattern>
      <pg_pattern name="resources" type="framework" target="delegate">
        <description><loctext xml:lang="C">Caps on all the processes of the instance together.</loctext></description>
        <prop_pattern name="memory_max">
          <description><loctext xml:lang="C">Bytes of memory.</loctext></description>
        </prop_pattern>
        <prop_pattern name="cpu_percent">
          <description><loctext xml:lang="C">CPU time, of which one processor has 100.</loctext></description>
        </prop_pattern>
        <prop_pattern name="tasks_max">
          <description><loctext xml:lang="C">Processes and threads.</loctext></description>
        </prop_pattern>
        <prop_pattern name="open_files">
          <description><loctext xml:lang="C">Descriptors, of each process.</loctext></description>
        </prop_pattern>
      </pg_pattern>
      <pg_pattern name="logfile_attributes" type="framework" target="delegate">
        <description><loctext xml:lang="C">The log file of the instance.</loctext></description>
        <prop_pattern name="max_size">
          <description><loctext xml:lang="C">The size in bytes at which it is rotated; 0 is never.</loctext></description>
        </prop_pattern>
        <prop_pattern name="generations">
          <description><loctext xml:lang="C">How many rotated files are kept.</loctext></description>
        </prop_pattern>
        <prop_pattern name="permissions" type="astring">
          <description><loctext xml:lang="C">Its mode, in octal.</loctext></description>
        </prop_pattern>
        <prop_pattern name="user" type="astring">
          <description><loctext xml:lang="C">Its owner.</loctext></description>
        </prop_pattern>
        <prop_pattern name="group" type="astring">
          <description><loctext xml:lang="C">Its group.</loctext></description>
        </prop_pattern>
      </pg_pattern>
    </template>
  </service>

  <service name="system/svc/periodic-restarter" type="restarter" version="1">
    <create_default_instance enabled="true"/>
    &no_process;
    <template>
      <common_name><loctext xml:lang="C">periodic restarter</loctext></common_name>
      <description><loctext xml:lang="C">Stands for the part of svc-startd that runs periodic and scheduled methods.</loctext></description>
    </template>
  </service>

  <service name="system/svc/global" type="service" version="1">
    <create_default_instance enabled="true"/>
    &no_process;
    <template>
      <common_name><loctext xml:lang="C">system-wide settings</loctext></common_name>
      <description><loctext xml:lang="C">Holds the notification parameters of every instance that has none of its own.</loctext></description>
    </template>
  </service>

  <service name="system/manifest-import" type="service" version="1">
    <create_default_instance enabled="true"/>
    &no_process;
    <template>
      <common_name><loctext xml:lang="C">manifest and profile import</loctext></common_name>
      <description><loctext xml:lang="C">Restart this to import the standard directories again. Its log names the files that were refused.</loctext></description>
    </template>
  </service>
</service_bundle>
