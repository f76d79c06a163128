"""The paper as pure array code. It knows nothing of zeta, asyncio or files."""
