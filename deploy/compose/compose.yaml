# A coordinator and its nodes on one Docker host. See docs/deployment.md.
x-itinera: &itinera
  image: ${IMAGE:-itinera}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-member: &member
  <<: *itinera
  restart: on-failure:3
  # Time for a checkpoint.
  stop_grace_period: 2m
  depends_on:
    credentials:
      condition: service_completed_successfully

services:
  credentials:
    <<: *itinera
    command: credentials keys --keep
    volumes: ["keys:/data/keys"]

  coordinator:
    <<: *member
    command: >-
      coordinator scenarios/${SCENARIO:-bookshop.toml} --out results --resume
      --listen 0.0.0.0:7400 --nodes ${NODES:-3} --credentials keys
    volumes:
      - keys:/data/keys:ro
      - results:/data/results
      - ${SCENARIOS:-../../scenarios}:/data/scenarios:ro

  node:
    <<: *member
    command: node --join coordinator:7400 --credentials keys
    deploy:
      replicas: ${NODES:-3}
    volumes: ["keys:/data/keys:ro"]

networks:
  default:
    internal: true

volumes:
  keys:
  results:
