"""OpenQuake's files: source models, logic trees and classical jobs."""
