web: panel serve app --address ${BIND:-0.0.0.0} --port $PORT --allow-websocket-origin $PUBLIC_HOST --use-xheaders --check-unused-sessions 2000 --unused-session-lifetime 15000 --liveness
