"""The web server: it reads a request, calls the resolver, and renders the result.

app.py puts the Flask application together. Every request first passes the WSGI layer in front/,
which redirects most links itself. The views are in proxy.py (links to names), authority.py (answers
to other resolvers), api/ (JSON) and pages/ (HTML). They read their input through parameters.py, and
answer through responses.py or errors.py. directory.py searches the listed names for them.
"""
