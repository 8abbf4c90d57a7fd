"""Runs LocalStack's Node functions as processes of this machine, where there is no Docker.

LocalStack finds this plugin through the dist-info folder beside it. There is no isolation and no memory limit.
"""

import json
import os
import subprocess
import threading
from pathlib import Path

from localstack.services.lambda_.invocation.lambda_models import InvocationResult
from localstack.services.lambda_.invocation.plugins import RuntimeExecutorPlugin
from localstack.services.lambda_.invocation.runtime_executor import RuntimeExecutor

RUNTIME = Path(__file__).with_name("runtime.js")


class ProcessExecutorPlugin(RuntimeExecutorPlugin):
    name = "process"

    def load(self, *args, **kwargs):
        return ProcessExecutor


class ProcessExecutor(RuntimeExecutor):
    """One execution environment: a line of JSON goes to the process's input, and one comes back on its own pipe."""

    process = None

    def start(self, env_vars):
        code = str(self.function_version.config.code.get_unzipped_code_location())
        inherited = {name: os.environ[name] for name in ("PATH", "TMPDIR", "AWS_EC2_METADATA_DISABLED")}
        self.env = {**inherited, **{name: str(value) for name, value in env_vars.items()}, "LAMBDA_TASK_ROOT": code}
        self.spawn()

    def spawn(self):
        read, write = os.pipe()
        command = [os.environ["WIRELAKE_NODE"], RUNTIME, str(write)]
        self.process = subprocess.Popen(
            command, cwd=self.env["LAMBDA_TASK_ROOT"], env=self.env, stdin=subprocess.PIPE, pass_fds=[write]
        )
        os.close(write)
        self.answers = open(read, "rb")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def invoke(self, payload):
        # Lambda, too, starts the runtime anew after a crash or a timeout.
        if self.process.poll() is not None:
            self.spawn()
        timeout = threading.Timer(self.function_version.config.timeout, self.process.kill)
        timeout.start()
        try:
            self.process.stdin.write(json.dumps(payload).encode() + b"\n")
            self.process.stdin.flush()
            line = self.answers.readline()
        except BrokenPipeError:
            line = b""
        finally:
            timeout.cancel()
        answer = json.loads(line) if line.endswith(b"\n") else self.ended()
        result = json.dumps(answer["result"]).encode()
        return InvocationResult(payload["invoke-id"], result, is_error=answer["failed"], logs=self.get_logs())

    def ended(self):
        message = f"The runtime timed out or exited, with status {self.process.wait()}."
        return {"failed": True, "result": {"errorType": "Runtime.ExitError", "errorMessage": message}}

    def get_logs(self):
        return "The function's output is in LocalStack's own."

    def get_address(self):
        return "127.0.0.1"

    def get_endpoint_from_executor(self):
        return "127.0.0.1"

    def get_runtime_endpoint(self):
        # Results come back by pipe, not by HTTP.
        return ""

    @classmethod
    def prepare_version(cls, function_version):
        function_version.config.code.prepare_for_execution()

    @classmethod
    def cleanup_version(cls, function_version):
        """LocalStack removes the unpacked code itself."""
