# shellcheck shell=bash
# Starts Kubernetes on this one machine, with its state in the current folder. The caller must be
# process 1 of new namespaces for processes, mounts and the network, so that all ends with it.

address=10.244.0.1

# Keeps the daemons away from the machine's own folders and settings.
isolate() {
    local folder setting
    for folder in /run /var/lib /var/log; do mount -t tmpfs tmpfs $folder; done
    mount --make-rshared /
    # The kubelet sets these for the whole machine, so it gets copies.
    for setting in vm/{overcommit_memory,panic_on_oom} kernel/{panic,panic_on_oops,keys/root_max{keys,bytes}}; do
        cat "/proc/sys/$setting" >"${setting##*/}"
        mount --bind "${setting##*/}" "/proc/sys/$setting"
    done
    hostname machine
    ip -batch - <<<"link set lo up
        link add pods address 02:00:00:00:00:01 type bridge
        address add $address/24 dev pods
        link set pods up"
}

# Each pod holds its namespaces with a process that does nothing, and no image of it can be pulled.
pack_pause_image() (
    mkdir pause
    cd pause || exit
    cc -static -x c -o pause - <<<'#include <unistd.h>
        int main(void) { for (;;) pause(); }'
    tar --create --file layer.tar pause
    cat >config.json <<JSON
{"os": "linux", "architecture": "$(dpkg --print-architecture)", "config": {"Entrypoint": ["/pause"]},
 "rootfs": {"type": "layers", "diff_ids": ["sha256:$(sha256sum layer.tar | cut -d' ' -f1)"]}}
JSON
    echo '[{"Config": "config.json", "RepoTags": ["pause:local"], "Layers": ["layer.tar"]}]' >manifest.json
    tar --create --file ../pause.tar manifest.json config.json layer.tar
)

# start_containerd ARCHIVE...: with these images.
start_containerd() {
    mkdir cni
    cat >cni/pods.conflist <<JSON
{"cniVersion": "0.4.0", "name": "pods", "plugins": [{"type": "bridge", "bridge": "pods",
 "ipam": {"type": "host-local", "subnet": "${address%.1}.0/24", "gateway": "$address"}}]}
JSON
    cat >containerd.toml <<TOML
version = 2
root = "$PWD/containerd"
disabled_plugins = ["io.containerd.internal.v1.opt", "io.containerd.snapshotter.v1.aufs"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "pause:local"
restrict_oom_score_adj = true
disable_apparmor = true
containerd.snapshotter = "native"
cni = { bin_dir = "/usr/lib/cni", conf_dir = "$PWD/cni" }
TOML
    containerd --config containerd.toml &>containerd.log &
    wait_for containerd quietly ctr version
    local archive
    for archive; do ctr --namespace k8s.io images import --snapshotter native "$archive" >/dev/null; done
}

start_control_plane() {
    local token
    token=$(openssl rand -hex 16)
    echo "$token,admin,admin,system:masters" >tokens.csv
    openssl genrsa -out accounts.key 2048 2>/dev/null
    export KUBECONFIG=$PWD/kubeconfig KUBECACHEDIR=$PWD/cache
    cat >kubeconfig <<YAML
{apiVersion: v1, kind: Config, current-context: test,
 clusters: [{name: test, cluster: {server: "https://$address:6443", certificate-authority: certificates/apiserver.crt}}],
 users: [{name: admin, user: {token: "$token"}}],
 contexts: [{name: test, context: {cluster: test, user: admin}}]}
YAML
    # In memory, so that a busy disk cannot make it time out.
    etcd --data-dir /run/etcd &>etcd.log &
    wait_for etcd quietly etcdctl endpoint health
    kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address $address \
        --cert-dir certificates --token-auth-file tokens.csv --service-cluster-ip-range 10.96.0.0/24 \
        --service-account-issuer test --service-account-{,signing-}key-file=accounts.key \
        --kubelet-preferred-address-types InternalIP &>apiserver.log &
    wait_for 'the API server' quietly kubectl get --raw /readyz
    local common=(--kubeconfig kubeconfig --leader-elect=false --secure-port 0)
    kube-controller-manager "${common[@]}" --flex-volume-plugin-dir "$PWD/plugins" \
        --node-monitor-grace-period 10m &>controllers.log &
    kube-scheduler "${common[@]}" &>scheduler.log &
}

start_kubelet() {
    # It must not evict pods or remove images, however full the machine's disk is.
    cat >kubelet.yaml <<YAML
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
authentication: { anonymous: { enabled: true }, webhook: { enabled: false } }
authorization: { mode: AlwaysAllow }
clusterDNS: [$address]
clusterDomain: cluster.local
resolvConf: ""
volumePluginDir: $PWD/plugins
cgroupsPerQOS: false
enforceNodeAllocatable: []
failSwapOn: false
failCgroupV1: false
makeIPTablesUtilChains: false
localStorageCapacityIsolation: false
evictionHard: { memory.available: 1Mi }
imageGCHighThresholdPercent: 100
YAML
    kubelet --config kubelet.yaml --kubeconfig kubeconfig --node-ip $address --oom-score-adj 0 &>kubelet.log &
    wait_for 'the kubelet' quietly kubectl wait --for=condition=Ready node/machine --timeout 5s
    wait_for 'the default account' quietly kubectl get serviceaccount default
}

# serve_name SERVICE: stands in for the cluster's DNS. As there, the name of a headless service has
# the addresses of its ready pods, and does not exist while there are none.
serve_name() {
    : >names
    dnsmasq --no-daemon --conf-file=/dev/null --no-resolv --no-hosts --addn-hosts="$PWD/names" \
        --local=/#/ --listen-address=$address --bind-interfaces &>dns.log &
    local server=$! pod
    wait_for 'the name server' grep -q 'read .*names' dns.log
    kubectl get endpointslices --selector "kubernetes.io/service-name=$1" --watch --output go-template \
        --template '{{range .endpoints}}{{if .conditions.ready}}{{index .addresses 0}}{{end}}{{end}}{{"\n"}}' |
        while read -r pod; do
            echo "${pod:+$pod $1.default.svc.cluster.local}" >names
            kill -HUP $server
        done &
}

# start_cluster ARCHIVE: pods can run the image in it.
start_cluster() {
    isolate
    pack_pause_image
    start_containerd pause.tar "$1"
    start_control_plane
    start_kubelet
}
