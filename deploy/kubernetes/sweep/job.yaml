# A sweep in shards, which share a volume. The last to finish writes the whole tables. See docs/deployment.md.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: itinera-sweep
spec:
  # `fsGroup` seldom applies to such a volume, so its class must let user 65532 write.
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 1Gi
---
apiVersion: batch/v1
kind: Job
metadata:
  name: itinera-sweep
spec:
  completionMode: Indexed
  completions: 8
  parallelism: 8
  backoffLimitPerIndex: 2
  podFailurePolicy:
    rules:
      # A pod that is evicted loses only the runs that were under way.
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      # The same holds for one that is deleted, which has no such condition.
      - action: Ignore
        onExitCodes: { operator: In, values: [130] }
      # Bad input would fail again.
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: itinera
        app.kubernetes.io/component: sweep
    spec:
      restartPolicy: Never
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
        - name: shard
          image: itinera
          imagePullPolicy: IfNotPresent
          args: [sweep, scenario/scenario.toml, --out, results/sweep, --shard, "$(INDEX)/$(SHARDS)"]
          env:
            - { name: SHARDS, value: "8" }
            - name: INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.annotations['batch.kubernetes.io/job-completion-index']
            - name: ITINERA_JOBS
              valueFrom:
                resourceFieldRef: { resource: requests.cpu }
          resources:
            requests: { cpu: "2", memory: 1Gi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scenario, mountPath: /data/scenario, readOnly: true }
            - { name: results, mountPath: /data/results }
      volumes:
        - name: scenario
          configMap: { name: itinera-scenario }
        - name: results
          persistentVolumeClaim: { claimName: itinera-sweep }
