FROM python:3.11-slim AS build
RUN python -m venv /opt/rto
COPY . /src
RUN /opt/rto/bin/pip install --no-cache-dir "/src[opcua]"

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home --home-dir /data rto
COPY --from=build /opt/rto /opt/rto
ENV PATH=/opt/rto/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
# The default SQLite database lives in the working folder.
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]
# This refuses to start until the database holds a key: run `rto keys create` in the image first.
CMD ["rto", "serve", "--host", "0.0.0.0", "--port", "8000"]
