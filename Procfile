web: python -m hxri serve --host :: --port $PORT
