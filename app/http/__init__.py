"""What the HTTP doors share: the mount point, the client, cookies and protective headers."""
