# The script `build` beside this file makes the context.
FROM scratch
COPY itinera /itinera
# A new volume takes its owner from the folder that it is mounted on.
COPY --chown=65532:65532 data /data
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/itinera"]
