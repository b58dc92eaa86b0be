- name: Run the worker under Sundog
  hosts: all
  gather_facts: false
  tasks:
    - name: Name a release of Solaris, which the service module reads
      ansible.builtin.copy:
        content: "  Oracle Solaris 11.4 X86\n"
        dest: /etc/release
        mode: "644"

    - name: Install what makes a module take this host for Solaris
      ansible.builtin.copy:
        src: solaris/sitecustomize.py
        dest: /usr/local/lib/ansible-solaris/
        mode: "644"

    - name: Install the manifest
      ansible.builtin.copy:
        src: ../worker.xml
        dest: /lib/svc/manifest/site/
        mode: "644"
      register: manifest

    - name: Import it
      ansible.builtin.command: svccfg import /lib/svc/manifest/site/worker.xml
      when: manifest is changed

    - name: Keep the service running
      ansible.builtin.service:
        name: site/worker
        state: started
        enabled: true
        use: service
      environment:
        PYTHONPATH: /usr/local/lib/ansible-solaris
