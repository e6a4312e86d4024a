# For Traefik 3.7 or later. Copy to the folder of its file provider, then put in your own host names
# and apps. It expects an entry point named websecure, and takes Traefik's certificates.

# Each guarded app, with the address that it listens on. Traefik reads this file as a template.
{{ $apps := dict
  "wiki.example.org" "http://127.0.0.1:3000"
}}
{{ $nidan := "http://127.0.0.1:8000" }}

# Of the routers for one app, that with the highest priority takes the request.
{{ $preflight := "Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)" }}
{{ $websocket := "HeaderRegexp(`Upgrade`, `(?i)^websocket$`)" }}
{{ $token := "HeaderRegexp(`Authorization`, `nidan_pat_`)" }}
{{ $routes := list
  (list "PathPrefix(`/`)" "nidan-check, nidan-no-upgrade")
  (list $token "nidan-check, nidan-no-upgrade, nidan-no-token")
  (list $websocket "nidan-check, nidan-websocket")
  (list (print $websocket " && " $token) "nidan-check, nidan-websocket, nidan-no-token")
  (list $preflight "nidan-check-preflight, nidan-no-upgrade, nidan-no-token")
  (list (print $preflight " && " $websocket) "nidan-refuse")
}}

http:
  routers:
    nidan:
      rule: Host(`login.example.org`)
      entryPoints: [websecure]
      tls: {}
      middlewares: [nidan-no-upgrade]
      service: nidan
{{- range $host, $url := $apps }}
{{- range $rank, $route := $routes }}
    {{ replace "." "-" $host }}-{{ $rank }}:
      rule: "Host(`{{ $host }}`) && {{ first $route }}"
      priority: {{ add 1000 $rank }}
      entryPoints: [websecure]
      tls: {}
      middlewares: [{{ last $route }}]
      service: {{ replace "." "-" $host }}
{{- end }}
{{- end }}

  services:
    nidan:
      loadBalancer:
        servers: [{url: "{{ $nidan }}"}]
{{- range $host, $url := $apps }}
    {{ replace "." "-" $host }}:
      loadBalancer:
        servers: [{url: "{{ $url }}"}]
{{- end }}

  middlewares:
    nidan-check:
      forwardAuth: &check
        address: "{{ $nidan }}/api/authz/forward-auth"
        trustForwardHeader: false
        maxResponseBodySize: 1048576
        # No others: some WSGI servers read a client's X_Forwarded_Host as X-Forwarded-Host.
        authRequestHeaders:
          [Cookie, Authorization, Accept, Accept-Language, X-Requested-With, Origin, Content-Type,
           Access-Control-Request-Method, X-HTTP-Method, X-HTTP-Method-Override, X-Method-Override]
        # Traefik drops every header of the client's that matches, then copies the gate's four.
        # PHP and others read Remote_User and Remote.User as Remote-User. And some apps route by the
        # last five, so a client could name a closed path behind a public one.
        authResponseHeadersRegex: "(?i)^remote|[_.]|^x-(original-ur[il]|rewrite-url|forwarded-(uri|prefix))$"
    # A browser's preflight has no body. This shows the gate the first byte of one.
    nidan-check-preflight:
      forwardAuth:
        <<: *check
        forwardBody: true
        maxBodySize: 1
    # After any other upgrade than a WebSocket's, such as h2c, requests would reach the app unchecked.
    nidan-websocket:
      headers:
        customRequestHeaders: {Upgrade: websocket}
    nidan-no-upgrade:
      headers:
        customRequestHeaders: {Upgrade: ""}
    # An app that saw one of Nidan's access tokens could use it on Nidan's REST API.
    nidan-no-token:
      headers:
        customRequestHeaders: {Authorization: ""}
    # No client has this address.
    nidan-refuse:
      ipAllowList:
        sourceRange: [0.0.0.0/32]
        rejectStatusCode: 400
