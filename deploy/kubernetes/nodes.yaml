# The nodes. One that fails is started again, and joins the run late. See docs/deployment.md.
apiVersion: batch/v1
kind: Job
metadata:
  name: itinera-nodes
spec:
  completionMode: Indexed
  completions: 3
  parallelism: 3
  # Every node exits each time that the coordinator does, and each restart counts.
  backoffLimit: 100
  # A node succeeds only when the run is complete, so none need be started after that.
  successPolicy:
    rules: [{ succeededCount: 1 }]
  template:
    metadata:
      labels:
        app.kubernetes.io/name: itinera
        app.kubernetes.io/component: node
    spec:
      # A Job doubles its delay for each failed pod, so it would soon keep all nodes waiting for minutes.
      # The kubelet has a delay for each container, and forgets it after ten minutes without a failure.
      restartPolicy: OnFailure
      terminationGracePeriodSeconds: 120
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: node
          image: itinera
          imagePullPolicy: IfNotPresent
          args: [node]
          env:
            - { name: ITINERA_JOIN, value: "itinera-coordinator:7400" }
            - { name: ITINERA_CREDENTIALS, value: keys }
            # A Job waits up to ten minutes before it replaces the coordinator's pod.
            - { name: ITINERA_JOIN_TIMEOUT, value: 15min }
            - name: ITINERA_NUMBER
              valueFrom:
                fieldRef:
                  fieldPath: metadata.annotations['batch.kubernetes.io/job-completion-index']
          resources:
            requests: { cpu: "1", memory: 512Mi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: keys, mountPath: /data/keys, readOnly: true }
      volumes:
        - name: keys
          # Its files belong to root, and are read through `fsGroup`.
          secret: { secretName: itinera-keys, defaultMode: 0440 }
