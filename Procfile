web: spinleap --no-browser --port $PORT --public-host $PUBLIC_HOST --bind ${BIND:-0.0.0.0}
