apiVersion: v2
name: exdate
description: Adjusts and settles listed options and futures when their share has a corporate action
type: application
version: 0.3.0
appVersion: "0.3.0"
# The disruption budget's unhealthyPodEvictionPolicy and the spread's matchLabelKeys are on from 1.27.
kubeVersion: ">=1.27.0-0"
