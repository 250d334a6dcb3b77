# The coordinator, its address, and the volume for its results. See docs/deployment.md.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: itinera-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
---
# It has no address of its own, so nodes reach the pod directly and the coordinator sees theirs.
apiVersion: v1
kind: Service
metadata:
  name: itinera-coordinator
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: itinera
    app.kubernetes.io/component: coordinator
  ports:
    - { name: quic, protocol: UDP, port: 7400 }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: itinera-coordinator
spec:
  backoffLimit: 6
  podReplacementPolicy: Failed
  podFailurePolicy:
    rules:
      # A pod that is evicted makes a checkpoint, and the next goes on from there.
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      # So does one that is deleted, which has no such condition.
      - action: Ignore
        onExitCodes: { operator: In, values: [130] }
      # Bad input would fail again.
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: itinera
        app.kubernetes.io/component: coordinator
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 120
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: coordinator
          image: itinera
          imagePullPolicy: IfNotPresent
          args: [coordinator, scenario/scenario.toml, --resume]
          env:
            - { name: ITINERA_NODES, value: "3" }
            - { name: ITINERA_LISTEN, value: "0.0.0.0:7400" }
            - { name: ITINERA_CREDENTIALS, value: keys }
            # A Job waits up to ten minutes before it replaces a pod.
            - { name: ITINERA_JOIN_TIMEOUT, value: 15min }
            # A volume's own top folder may hold `lost+found`.
            - { name: ITINERA_OUT, value: results/run }
          ports:
            - { name: quic, protocol: UDP, containerPort: 7400 }
          resources:
            requests: { cpu: 500m, memory: 512Mi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: keys, mountPath: /data/keys, readOnly: true }
            - { name: scenario, mountPath: /data/scenario, readOnly: true }
            - { name: results, mountPath: /data/results }
      volumes:
        - name: keys
          # Its files belong to root, and are read through `fsGroup`.
          secret: { secretName: itinera-keys, defaultMode: 0440 }
        - name: scenario
          configMap: { name: itinera-scenario }
        - name: results
          persistentVolumeClaim: { claimName: itinera-results }
