/lib/svc/manifest/site/worker.xml:
  file.managed:
    - source: salt://worker.xml
    - makedirs: true

svccfg import /lib/svc/manifest/site/worker.xml:
  cmd.run:
    - onchanges:
      - file: /lib/svc/manifest/site/worker.xml

site/worker:
  service.running:
    - enable: true
