apiVersion: v2
name: normlb
description: An operator that assigns jobs to machines and proves how close to optimal the answer is
type: application
version: 0.0.0-dev
appVersion: v0.0.0-dev
