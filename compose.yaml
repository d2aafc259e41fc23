# A farm on one machine: NATS, an S3 server and two workers. See docs/farm.md.
#
# NOT RUN: this file has been checked by `docker compose config`, and has not been started under Docker.
name: mispstamp

x-mispstamp: &mispstamp
  build: .
  image: mispstamp
  environment:
    NATS_URL: nats://nats:4222
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_ACCESS_KEY_ID: ${S3_KEY:-mispstamp}
    AWS_SECRET_ACCESS_KEY: ${S3_SECRET:-change-me}
    AWS_EC2_METADATA_DISABLED: "true"

services:
  nats:
    image: nats:2
    command: [--jetstream, --store_dir, /data]
    volumes: ["queue:/data"]

  s3:
    image: chrislusf/seaweedfs:4.18
    command: [server, -dir=/data, -ip=s3, -ip.bind=0.0.0.0, -s3, -master.volumeSizeLimitMB=1024, -volume.max=0]
    environment:
      AWS_ACCESS_KEY_ID: ${S3_KEY:-mispstamp}
      AWS_SECRET_ACCESS_KEY: ${S3_SECRET:-change-me}
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["footage:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 2s
      retries: 30

  bucket:
    image: chrislusf/seaweedfs:4.18
    entrypoint: [sh, -c, "echo 's3.bucket.create -name footage' | weed shell -master=s3:9333"]
    depends_on:
      s3: {condition: service_healthy}

  worker:
    <<: *mispstamp
    command: [farm, work, --root, "s3://footage", --metrics, ":9464"]
    deploy: {replicas: 2}
    restart: unless-stopped
    stop_grace_period: 10m # longer than the longest job
    depends_on:
      nats: {condition: service_started}
      bucket: {condition: service_completed_successfully}
    healthcheck: # the image has no HTTP client
      test: [CMD, bash, -c, 'exec 3<>/dev/tcp/127.0.0.1/9464 && printf "GET /healthz HTTP/1.0\r\n\r\n" >&3 && grep -q "^HTTP/1.. 200" <&3']

  # docker compose run --rm cli farm status
  cli:
    <<: *mispstamp
    profiles: [cli]
    volumes: [".:/data:ro"]

volumes:
  queue:
  footage:
