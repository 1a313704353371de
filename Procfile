web: python -m hxri serve --host 0.0.0.0 --port $PORT
