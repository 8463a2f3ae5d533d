"""Medium access control (MAC): the link models, which carry frames over one hop."""
